(* layered LAYERS N: performs Get N times, under LAYERS handlers of another operation.
   OCaml finds a handler by search. *)
open Effect
open Effect.Deep

type _ Effect.t += Get : int t | Other : int t

let rec reads n total = if n = 0 then total + perform Other else reads (n - 1) (total + perform Get)

let rec under layers n =
  if layers = 0 then reads n 0 else try under (layers - 1) n with effect Other, k -> continue k 0

let () =
  let layers = int_of_string Sys.argv.(1) and n = int_of_string Sys.argv.(2) in
  Printf.printf "%d\n"
    (try under layers n with effect Get, k -> continue k 1 | effect Other, k -> continue k 0)
