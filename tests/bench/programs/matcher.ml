(* matcher N: a backtracking matcher, built from closures, tries patterns on N lines and prints what
   they capture. Each choice catches Fail, and the text is read through an effect. *)
open Effect
open Effect.Deep

type pattern =
  | Class of (char -> bool)
  | Then of pattern * pattern
  | Or of pattern * pattern
  | Many of pattern
  | Group of string * pattern

type group = { name : string; start : int; stop : int }
type _ Effect.t += Peek : int -> char option t | Emit : string -> unit t

exception Fail

let or_else first second = try first () with Fail -> second ()

let rec compile = function
  | Class test ->
    fun at found rest ->
      (match perform (Peek at) with Some c when test c -> rest (at + 1) found | _ -> raise Fail)
  | Then (a, b) ->
    let first = compile a and second = compile b in
    fun at found rest -> first at found (fun next more -> second next more rest)
  | Or (a, b) ->
    let first = compile a and second = compile b in
    fun at found rest -> or_else (fun () -> first at found rest) (fun () -> second at found rest)
  | Many a ->
    let once = compile a in
    let rec many at found rest =
      or_else (fun () -> once at found (fun next more -> many next more rest))
        (fun () -> rest at found)
    in
    many
  | Group (name, a) ->
    let inner = compile a in
    fun at found rest ->
      inner at found (fun next more -> rest next ({ name; start = at; stop = next } :: more))

let just wanted = Class (fun c -> c = wanted)
let some a = Then (a, Many a)
let is_alnum = function 'a' .. 'z' | 'A' .. 'Z' | '0' .. '9' -> true | _ -> false

let match_line matcher line : group list =
  try or_else (fun () -> matcher 0 [] (fun _ found -> found)) (fun () -> [])
  with effect Peek at, k -> continue k (if at < String.length line then Some line.[at] else None)

let report matcher line =
  List.iter (fun group ->
    let text = String.sub line group.start (group.stop - group.start) in
    match group.name with
    | "user" -> perform (Emit (String.uppercase_ascii text))
    | "host" -> perform (Emit ("<" ^ text ^ ">"))
    | other -> perform (Emit other))
    (match_line matcher line)

let run n =
  let word = some (Class is_alnum) in
  let address =
    List.fold_right (fun a b -> Then (a, b))
      [ Many (Class (fun _ -> true)); just ' '; Group ("user", word); Or (just '@', just '%') ]
      (Group ("host", Then (word, some (Then (just '.', word)))))
  in
  let matcher = compile address and digest = ref 0 in
  try
    for i = 1 to n do
      let sign = if i land 1 = 1 then "@" else "#" in
      report matcher ("from user" ^ string_of_int i ^ sign ^ "mail.example.org at noon")
    done;
    !digest
  with effect Emit text, k ->
    digest := (!digest * 31 + String.length text + Char.code text.[0]) mod 1000000007;
    continue k ()

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
