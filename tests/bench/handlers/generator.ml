(* Walks a tree in order. Each resumption escapes in a lazy stream, which is summed. *)
open Effect
open Effect.Deep

type tree = Leaf | Node of tree * int * tree
type stream = Done | More of int * (unit, stream) continuation
type _ Effect.t += Yield : int -> unit t

let rec tree h = if h = 0 then Leaf else let t = tree (h - 1) in Node (t, h, t)

let rec walk = function
  | Leaf -> ()
  | Node (left, value, right) -> walk left; perform (Yield value); walk right

let generate body = match body () with () -> Done | effect (Yield x), k -> More (x, k)

let rec total stream sum =
  match stream with Done -> sum | More (x, rest) -> total (continue rest ()) (sum + x)

let run n =
  let t = tree n in
  total (generate (fun () -> walk t)) 0

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
