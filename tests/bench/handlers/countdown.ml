(* Counts down to 0 through Get and Put. *)
open Effect
open Effect.Deep

type _ Effect.t += Get : int t | Put : int -> unit t

let rec countdown () =
  let i = perform Get in
  if i = 0 then i else (perform (Put (i - 1)); countdown ())

let run n =
  let s : int ref = ref n in
  try countdown () with
  | effect Get, k -> continue k !s
  | effect (Put v), k -> s := v; continue k ()

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
