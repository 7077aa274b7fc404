(* particles N: moves 100 particles through N steps of a noisy field. Settings, random numbers and
   the count of bounces come from three handlers. *)
open Effect
open Effect.Deep

type settings = { gravity : float; noise : float; step : float }
type particle = { x : float; y : float; vx : float; vy : float }
type _ Effect.t += Settings : settings t | Random : float t | Bounced : unit t

let jitter () = let r = perform Random in (r -. 0.5) *. (perform Settings).noise

let bounce position speed =
  if position < 0.0 || position > 1.0 then (perform Bounced; -.speed) else speed

let advance p =
  let settings = perform Settings in
  let dx = 0.5 -. p.x and dy = 0.5 -. p.y in
  let pull = settings.gravity /. sqrt (dx *. dx +. dy *. dy +. 0.01) in
  let vx = bounce p.x (p.vx *. 0.999 +. dx *. pull +. jitter ()) in
  let vy = bounce p.y (p.vy *. 0.999 +. dy *. pull +. jitter ()) in
  { x = p.x +. vx *. settings.step; y = p.y +. vy *. settings.step; vx; vy }

let rec simulate steps particles =
  if steps = 0 then particles else simulate (steps - 1) (List.map advance particles)

let rec scatter n =
  if n = 0 then []
  else
    let x = perform Random in
    let y = perform Random in
    { x; y; vx = 0.0; vy = 0.0 } :: scatter (n - 1)

let with_settings (settings : settings) body =
  try body () with effect Settings, k -> continue k settings

let with_random body =
  let seed = ref 1 in
  try body () with effect Random, k ->
    let value = float_of_int !seed /. 2147483648.0 in
    seed := (!seed * 1103515245 + 12345) mod 2147483648;
    continue k value

let count_bounces body =
  let count = ref 0 in
  match body () with
  | particles -> !count + List.length particles
  | effect Bounced, k -> incr count; continue k ()

let run n =
  let settings = { gravity = 0.02; noise = 0.05; step = 0.01 } in
  count_bounces (fun () ->
      with_random (fun () -> with_settings settings (fun () -> simulate n (scatter 100))))

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
