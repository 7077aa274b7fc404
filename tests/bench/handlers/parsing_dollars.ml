(* Counts the dollars on each line of a simulated file, in which line i of n has i of them. *)
open Effect
open Effect.Deep

type _ Effect.t += Read : char t | Emit : int -> unit t
exception Stop

let rec parse count =
  match perform Read with
  | '$' -> parse (count + 1)
  | '\n' -> perform (Emit count); parse 0
  | _ -> raise Stop

let feed n body =
  let line = ref 0 and left = ref 0 in
  try body () with effect Read, k ->
    if !line > n then continue k '.'
    else if !left = 0 then (incr line; left := !line; continue k '\n')
    else (decr left; continue k '$')

let until_stop body = try body () with Stop -> ()

let summed body =
  let total = ref 0 in
  (try body () with effect (Emit count), k -> total := !total + count; continue k ());
  !total

let run n = summed (fun () -> until_stop (fun () -> feed n (fun () -> parse 0)))

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
