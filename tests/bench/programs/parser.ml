(* parser N: parses a generated program N times, by recursive descent with backtracking.
   The input is behind Peek, Advance, Mark and Reset; a mismatch is Fail. *)
open Effect
open Effect.Deep

type _ Effect.t += Peek : char t | Advance : unit t | Mark : int t | Reset : int -> unit t
exception Fail

type expression =
  | Number of int
  | Variable of int
  | Add of expression * expression
  | Multiply of expression * expression
  | Call of int * expression list

type statement = Assign of int * expression | Evaluate of expression

let is_digit c = c >= '0' && c <= '9'
let is_lower c = c >= 'a' && c <= 'z'

let either first second =
  let start = perform Mark in
  try first () with Fail -> perform (Reset start); second ()

let rec skip_spaces () = if perform Peek = ' ' then (perform Advance; skip_spaces ())
let accept c = if perform Peek = c then (perform Advance; skip_spaces (); true) else false
let expect c = if not (accept c) then raise Fail

let rec digits value =
  let c = perform Peek in
  if is_digit c then (perform Advance; digits (value * 10 + Char.code c - Char.code '0'))
  else (skip_spaces (); value)

let rec letters hash =
  let c = perform Peek in
  if is_lower c then (perform Advance; letters ((hash * 31 + Char.code c) mod 65521))
  else (skip_spaces (); hash)

let name () = if is_lower (perform Peek) then letters 0 else raise Fail

let rec separated item separator =
  let first = item () in
  if accept separator then first :: separated item separator else [ first ]

let chain operand symbol build =
  let rec more left = if accept symbol then more (build left (operand ())) else left in
  more (operand ())

let rec expression () = chain term '+' (fun a b -> Add (a, b))
and term () = chain atom '*' (fun a b -> Multiply (a, b))

and atom () =
  if is_digit (perform Peek) then Number (digits 0)
  else if accept '(' then (let inner = expression () in expect ')'; inner)
  else either call (fun () -> Variable (name ()))

and call () =
  let callee = name () in
  expect '(';
  let arguments = separated expression ',' in
  expect ')';
  Call (callee, arguments)

let assignment () =
  let target = name () in
  expect '=';
  Assign (target, expression ())

let program () =
  let statement () = either assignment (fun () -> Evaluate (expression ())) in
  let statements = separated statement ';' in
  expect '.';
  statements

let parse text rule =
  let size = String.length text and at = ref 0 in
  try rule () with
  | Fail -> []
  | effect Peek, k -> continue k (if !at < size then text.[!at] else '$')
  | effect Advance, k -> incr at; continue k ()
  | effect Mark, k -> continue k !at
  | effect (Reset mark), k -> at := mark; continue k ()

let rec weigh = function
  | Number n -> n
  | Variable v -> v
  | Add (a, b) -> (weigh a + weigh b) mod 1000003
  | Multiply (a, b) -> weigh a * weigh b mod 1000003
  | Call (f, arguments) -> List.fold_left (fun sum a -> (sum * 7 + weigh a) mod 1000003) f arguments

let checksum sum statement =
  let weight = match statement with Assign (target, e) -> target + weigh e | Evaluate e -> weigh e in
  (sum * 3 + weight) mod 1000003

let rec source depth seed =
  if depth = 0 then match seed mod 3 with 0 -> string_of_int seed | 1 -> "width" | _ -> "x"
  else
    let a = source (depth - 1) ((seed * 5 + 1) mod 997) in
    let b = source (depth - 1) ((seed * 7 + 2) mod 997) in
    match seed mod 4 with
    | 0 -> a ^ " + " ^ b
    | 1 -> a ^ " * " ^ b
    | 2 -> "(" ^ a ^ " + " ^ b ^ ")"
    | _ -> "apply(" ^ a ^ ", " ^ b ^ ")"

let run n =
  let line i = (if i mod 2 = 0 then "total = " else "") ^ source 5 i in
  let text = String.concat "; " (List.init 100 (fun i -> line (i + 1))) ^ "." in
  let rec loop i sum =
    if i = 0 then sum else loop (i - 1) (List.fold_left checksum sum (parse text program))
  in
  loop n 0

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
