(* routes N: finds the cheapest ways across N grids, by Dijkstra's method. Places are pairs, a
   generator gives their neighbours, and the frontier and the distances are behind handlers. *)
open Effect
open Effect.Deep

module Places = Map.Make (struct
  type t = int * int
  let compare (a, b) (c, d) = match Int.compare a c with 0 -> Int.compare b d | order -> order
end)

type entry = { cost : float; place : int * int }
type heap = Empty | Heap of entry * heap * heap

type _ Effect.t +=
  | Offer : entry -> unit t
  | Nearest : entry option t
  | Yield : (int * int) -> unit t
  | Ask : int t
  | Get : float Places.t t
  | Put : float Places.t -> unit t

let rec merge a b =
  match (a, b) with
  | Empty, heap | heap, Empty -> heap
  | Heap (x, left, right), Heap (y, _, _) ->
    if x.cost <= y.cost then Heap (x, merge right b, left) else merge b a

let with_frontier body =
  let heap = ref Empty in
  try body () with
  | effect Offer entry, k -> heap := merge (Heap (entry, Empty, Empty)) !heap; continue k ()
  | effect Nearest, k -> (
    match !heap with
    | Empty -> continue k None
    | Heap (entry, left, right) -> heap := merge left right; continue k (Some entry))

let run_reader (x : int) body = try body () with effect Ask, k -> continue k x

let run_state initial body =
  let state : float Places.t ref = ref initial in
  match body () with
  | () -> !state
  | effect Get, k -> continue k !state
  | effect Put next, k -> state := next; continue k ()

let for_each (f : int * int -> unit) body = try body () with effect Yield x, k -> f x; continue k ()

let neighbours size (x, y) () =
  List.iter (fun (dx, dy) ->
    if x + dx >= 0 && x + dx < size && y + dy >= 0 && y + dy < size then
      perform (Yield (x + dx, y + dy)))
    [ (1, 0); (0, 1); (-1, 0); (0, -1) ]

let toll (x, y) = 1.0 +. float ((x * 31 + y * 17 + x * y * perform Ask) mod 23) /. 4.0

let relax cost place =
  let is_better =
    match Places.find_opt place (perform Get) with Some known -> cost < known | None -> true
  in
  if is_better then begin
    perform (Put (Places.add place cost (perform Get)));
    perform (Offer { cost; place })
  end

let rec explore size =
  match perform Nearest with
  | None -> ()
  | Some { cost; place } ->
    for_each (fun next -> relax (cost +. toll next) next) (neighbours size place);
    explore size

let survey seed =
  let costs =
    run_reader seed (fun () ->
      run_state Places.empty (fun () -> with_frontier (fun () -> relax 0.0 (0, 0); explore 40)))
  in
  truncate (Places.fold (fun _ cost total -> total +. cost) costs 0.0)

let () =
  let seeds = List.init (int_of_string Sys.argv.(1)) succ in
  Printf.printf "%d\n" (List.fold_left (fun total seed -> total + survey seed) 0 seeds)
