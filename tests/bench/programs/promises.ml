(* promises N: async and await. N times over, a tree of tasks adds up its leaves. Each task has its
   own tally, catches its children's errors and holds a clean-up. *)
open Effect
open Effect.Deep

type state = Pending | Kept of int | Awaited of (int, unit) continuation

type _ Effect.t +=
  | Async : (unit -> int) -> state ref t
  | Wait : state ref -> int t
  | Pause : unit t
  | Add : int -> unit t

exception Thrown of int

let schedule main =
  let ready = Queue.create () in
  let next () = if not (Queue.is_empty ready) then Queue.pop ready () in
  let rec start promise body =
    match body () with
    | result ->
      (match !promise with
       | Awaited k -> Queue.push (fun () -> continue k result) ready
       | _ -> promise := Kept result);
      next ()
    | effect Pause, k -> Queue.push (fun () -> continue k ()) ready; next ()
    | effect Async child, k ->
      let promise = ref Pending in
      Queue.push (fun () -> start promise child) ready;
      continue k promise
    | effect Wait promise, k -> (
      match !promise with
      | Kept result -> continue k result
      | _ -> promise := Awaited k; next ())
  in
  let promise = ref Pending in
  start promise main;
  match !promise with Kept result -> result | _ -> failwith "deadlock"

let tallying body =
  let tally = ref 0 in
  match body () with () -> !tally | effect Add n, k -> tally := !tally + n; continue k ()

let leaf seed =
  List.iter (fun i -> perform (Add (seed * i mod 7)); perform Pause) (List.init 12 succ);
  if seed mod 11 = 0 then raise (Thrown seed)

let rec node depth seed =
  tallying (fun () ->
    Fun.protect ~finally:(fun () -> assert (depth >= 0)) (fun () ->
      try
        if depth = 0 then leaf seed
        else
          [ 0; 1; 2 ]
          |> List.map (fun i -> perform (Async (fun () -> node (depth - 1) (seed * 3 + i))))
          |> List.iter (fun child -> perform (Add (perform (Wait child))))
      with Thrown code -> perform (Add (code mod 100))))

let rec rounds n total =
  if n = 0 then total else rounds (n - 1) ((total * 31 + node 3 n) mod 1000000007)

let () = Printf.printf "%d\n" (schedule (fun () -> rounds (int_of_string Sys.argv.(1)) 0))
