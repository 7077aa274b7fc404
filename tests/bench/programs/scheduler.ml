(* scheduler N: a round-robin scheduler whose resumptions wait in queues. 20 producers each put N
   jobs in a shared mailbox, and 5 workers take them, yielding as they work. *)
open Effect
open Effect.Deep

type _ Effect.t +=
  | Yield : unit t
  | Fork : (unit -> unit) -> unit t
  | Put : int -> unit t
  | Take : int t
  | Report : int -> unit t

let schedule main =
  let ready = Queue.create () and takers = Queue.create () in
  let jobs : int Queue.t = Queue.create () in
  let digest = ref 0 in
  let next () = if not (Queue.is_empty ready) then Queue.pop ready () in
  let rec start body =
    match body () with
    | () -> next ()
    | effect Yield, k -> Queue.push (fun () -> continue k ()) ready; next ()
    | effect (Fork child), k -> Queue.push (fun () -> start child) ready; continue k ()
    | effect (Report value), k -> digest := (!digest * 31 + value) mod 1000000007; continue k ()
    | effect (Put job), k ->
      if Queue.is_empty takers then Queue.push job jobs
      else (let taker = Queue.pop takers in Queue.push (fun () -> continue taker job) ready);
      continue k ()
    | effect Take, k ->
      if Queue.is_empty jobs then (Queue.push (k : (int, unit) continuation) takers; next ())
      else continue k (Queue.pop jobs)
  in
  start main;
  !digest

let times n body = for i = 1 to n do body i done
let producer id n = times n (fun i -> perform (Put (id * i)); times 12 (fun _ -> perform Yield))
let rec digit_sum n = if n < 100 then (perform Yield; n) else (n mod 100) + digit_sum (n / 100)

let rec worker () =
  perform (Report (digit_sum (perform Take)));
  worker ()

let run n =
  schedule (fun () ->
      times 5 (fun _ -> perform (Fork worker));
      times 20 (fun id -> perform (Fork (fun () -> producer id n))))

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
