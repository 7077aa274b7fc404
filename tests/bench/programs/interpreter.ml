(* interpreter N: walks the tree of a small imperative program, which finds the length of the
   Collatz sequence of each number up to N. Variables and output are operations; `break` and
   `return` are exceptions. *)
open Effect
open Effect.Deep

type expression =
  | Constant of int
  | Slot of int
  | Add of expression * expression
  | Multiply of expression * expression
  | Divide of expression * expression
  | Remainder of expression * expression
  | Equal of expression * expression
  | Call of statement * expression

and statement =
  | Assign of int * expression
  | Block of statement list
  | If of expression * statement * statement
  | Loop of statement
  | Break
  | Return of expression
  | Print of expression

type _ Effect.t += Load : int -> int t | Store : int * int -> unit t | Output : int -> unit t
exception Returned of int
exception Broke

let with_frame first body =
  let slots = [| first; 0 |] in
  match body () with
  | () -> 0
  | exception Returned v -> v
  | effect (Load slot), k -> continue k slots.(slot)
  | effect (Store (slot, v)), k -> slots.(slot) <- v; continue k ()

let rec evaluate = function
  | Constant n -> n
  | Slot slot -> perform (Load slot)
  | Add (a, b) -> let x = evaluate a in x + evaluate b
  | Multiply (a, b) -> let x = evaluate a in x * evaluate b
  | Divide (a, b) -> let x = evaluate a in x / evaluate b
  | Remainder (a, b) -> let x = evaluate a in x mod evaluate b
  | Equal (a, b) -> let x = evaluate a in Bool.to_int (x = evaluate b)
  | Call (body, argument) -> with_frame (evaluate argument) (fun () -> execute body)

and execute = function
  | Assign (slot, e) -> perform (Store (slot, evaluate e))
  | Block statements -> List.iter execute statements
  | If (test, yes, no) -> if evaluate test <> 0 then execute yes else execute no
  | Loop body -> (try while true do execute body done with Broke -> ())
  | Break -> raise Broke
  | Return e -> raise (Returned (evaluate e))
  | Print e -> perform (Output (evaluate e))

let collatz =
  Loop (Block [
    If (Equal (Slot 0, Constant 1), Return (Slot 1), Block []);
    If (Remainder (Slot 0, Constant 2),
        Assign (0, Add (Multiply (Slot 0, Constant 3), Constant 1)),
        Assign (0, Divide (Slot 0, Constant 2)));
    Assign (1, Add (Slot 1, Constant 1)) ])

let program =
  Loop (Block [
    If (Equal (Slot 0, Slot 1), Break, Block []);
    Assign (1, Add (Slot 1, Constant 1));
    Print (Call (collatz, Slot 1)) ])

let run n =
  let digest = ref 0 in
  match with_frame n (fun () -> execute program) with
  | _ -> !digest
  | exception Broke -> -1
  | effect (Output v), k -> digest := (!digest * 31 + v) mod 1000000007; continue k ()

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
