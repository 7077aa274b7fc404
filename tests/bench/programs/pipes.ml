(* pipes N: a chain of five stages joined by shallow handlers, from which the sink takes N items. *)
open Effect
open Effect.Shallow

type _ Effect.t += Yield : int -> unit t | Await : int t

let rec pipe : type a. (unit, int) continuation -> (a, int) continuation -> a -> int =
 fun producer consumer value ->
  continue_with consumer value
    { retc = Fun.id; exnc = raise;
      effc = (fun (type b) (e : b t) ->
        match e with
        | Await -> Some (fun (k : (b, int) continuation) -> copipe k producer)
        | _ -> None) }

and copipe : (int, int) continuation -> (unit, int) continuation -> int =
 fun consumer producer ->
  continue_with producer ()
    { retc = Fun.id; exnc = raise;
      effc = (fun (type b) (e : b t) ->
        match e with
        | Yield x -> Some (fun (k : (b, int) continuation) -> pipe k consumer x)
        | _ -> None) }

let ( |>> ) producer consumer () = pipe (fiber producer) (fiber consumer) ()

let rec randoms seed () =
  perform (Yield (seed / 65536));
  randoms ((seed * 1103515245 + 12345) mod 2147483648) ()

let rec mapping f () = perform (Yield (f (perform Await))); mapping f ()

let rec keeping wanted () =
  let x = perform Await in
  if wanted x then perform (Yield x);
  keeping wanted ()

let rec pair_sums () =
  let first = perform Await in
  perform (Yield (first + perform Await));
  pair_sums ()

let rec digest n total () =
  if n = 0 then total else digest (n - 1) ((total * 31 + perform Await) mod 1000000007) ()

let run n =
  (randoms 1 |>> mapping (fun x -> x * 3 + 1) |>> keeping (fun x -> x mod 5 <> 0) |>> pair_sums
   |>> digest n 0) ()

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
