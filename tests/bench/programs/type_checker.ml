(* type_checker N: infers the types of N generated terms, some of them ill-typed. The supply of
   variables and the substitution are a handler's state, and a type error is an exception. *)
open Effect
open Effect.Deep
module Solved = Map.Make (Int)

type ty = Number | Truth | Unknown of int | Arrow of ty * ty | Product of ty * ty

type term =
  | Literal of int
  | Name of int
  | Lambda of int * term
  | Apply of term * term
  | Let of int * term * term
  | Plus of term * term
  | IsZero of term
  | If of term * term * term
  | Pair of term * term
  | First of term

type _ Effect.t += Fresh : int t | Solution : int -> ty option t | Solve : int * ty -> unit t
exception Reject of int

let rec resolve t =
  match t with
  | Unknown v -> (match perform (Solution v) with Some known -> resolve known | None -> t)
  | _ -> t

let rec occurs v t =
  match resolve t with
  | Unknown w -> v = w
  | Arrow (a, b) | Product (a, b) -> occurs v a || occurs v b
  | _ -> false

let solve v t = if occurs v t then raise (Reject 1) else perform (Solve (v, t))

let rec unify left right =
  match (resolve left, resolve right) with
  | Unknown v, Unknown w -> if v <> w then perform (Solve (v, Unknown w))
  | Unknown v, t | t, Unknown v -> solve v t
  | Arrow (a, b), Arrow (c, d) | Product (a, b), Product (c, d) -> unify a c; unify b d
  | Number, Number | Truth, Truth -> ()
  | _ -> raise (Reject 2)

let rec type_of (name : int) = function
  | [] -> raise (Reject 3)
  | (other, t) :: rest -> if other = name then t else type_of name rest

let rec infer scope = function
  | Literal _ -> Number
  | Name name -> type_of name scope
  | Lambda (name, body) ->
    let parameter = Unknown (perform Fresh) in
    Arrow (parameter, infer ((name, parameter) :: scope) body)
  | Apply (f, x) ->
    let result = Unknown (perform Fresh) in
    let callee = infer scope f in
    unify callee (Arrow (infer scope x, result));
    result
  | Let (name, bound, body) -> infer ((name, infer scope bound) :: scope) body
  | Plus (a, b) -> unify (infer scope a) Number; unify (infer scope b) Number; Number
  | IsZero a -> unify (infer scope a) Number; Truth
  | If (test, yes, no) ->
    unify (infer scope test) Truth;
    let t = infer scope yes in
    unify t (infer scope no);
    t
  | Pair (a, b) -> let first = infer scope a in Product (first, infer scope b)
  | First pair ->
    let first = Unknown (perform Fresh) in
    let second = Unknown (perform Fresh) in
    unify (infer scope pair) (Product (first, second));
    first

let rec size t =
  match resolve t with Arrow (a, b) | Product (a, b) -> 1 + size a + size b | _ -> 1

let with_errors body = try body () with Reject code -> 100 * code

let with_unknowns body =
  let next = ref 0 and solved = ref Solved.empty in
  match body () with
  | result -> result + !next
  | effect Fresh, k -> let v = !next in incr next; continue k v
  | effect (Solution v), k -> continue k (Solved.find_opt v !solved)
  | effect (Solve (v, t)), k -> solved := Solved.add v t !solved; continue k ()

(* A term of type Number in which names 0 to [names - 1] are numbers, but for a rare mistake. *)
let rec generate depth names seed =
  let part extra salt = generate (depth - 1) (names + extra) ((seed * salt + 11) mod 10007) in
  if depth = 0 then
    if seed mod 401 = 0 then IsZero (Literal seed)
    else if seed mod 2 = 0 then Literal seed
    else Name (seed mod names)
  else
    match seed mod 5 with
    | 0 -> Plus (part 0 3, part 0 5)
    | 1 -> Apply (Lambda (names, part 1 7), part 0 13)
    | 2 -> Let (names, part 0 17, part 1 19)
    | 3 -> If (IsZero (Name 0), part 0 23, part 0 29)
    | _ -> First (Pair (part 0 31, Lambda (names, part 1 37)))

let check term = with_unknowns (fun () -> with_errors (fun () -> size (infer [] term)))

let run n =
  let terms = List.init 50 (fun i -> Lambda (0, generate 7 1 (i + 1))) in
  let rec loop i total =
    if i <= 0 then total
    else loop (i - 50) (List.fold_left (fun sum term -> sum + check term) total terms)
  in
  loop n 0

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
