(* A clause that works on what its resumption gives. *)
open Effect
open Effect.Deep

type _ Effect.t += Op : int -> unit t

let mix x y = abs (x - 503 * y + 37) mod 1009

let rec loop i seed = if i = 0 then seed else (perform (Op i); loop (i - 1) seed)

let round n seed = try loop n seed with effect (Op i), k -> mix i (continue k ())

let run n =
  let rec repeat rounds seed = if rounds = 0 then seed else repeat (rounds - 1) (round n seed) in
  repeat 1000 0

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
