(* Multiplies 1000, 999, ..., 0 by recursion that is not in tail position, and aborts at the 0.
   An operation that never resumes is an exception in OCaml. *)
exception Done of int

let rec multiply = function
  | [] -> 1
  | x :: rest -> if x = 0 then raise (Done 0) else x * multiply rest

let product_of xs = try multiply xs with Done result -> result

let run n =
  let xs = List.init 1001 (fun i -> 1000 - i) in
  let rec loop i total = if i = 0 then total else loop (i - 1) (total + product_of xs) in
  loop n 0

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
