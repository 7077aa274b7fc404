(* Sums the primes below n. Each prime adds a handler, which answers or asks outward. *)
open Effect
open Effect.Deep

type _ Effect.t += Prime : int -> bool t

let rec primes i n total =
  if i >= n then total
  else if perform (Prime i) then
    try primes (i + 1) n (total + i) with effect (Prime candidate), k ->
      continue k (if candidate mod i = 0 then false else perform (Prime candidate))
  else primes (i + 1) n total

let run n = try primes 2 n 0 with effect (Prime _), k -> continue k true

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
