(* access_log N: a chain of stages that writes N lines of a web server's log, parses them, joins the
   runs of one visitor and adds up bytes by page. *)
open Effect
open Effect.Deep
module Pages = Map.Make (String)

type hit = { user : string; page : string; status : int; bytes : int }
type _ Effect.t += Line : string -> unit t | Hit : hit -> unit t | Await : hit option t

let pages = [| "/"; "/about"; "/shop/cart"; "/shop/item"; "/blog/2024/looms"; "/help" |]

let lines n () =
  let seed = ref 1 in
  for i = 0 to n - 1 do
    let status = if !seed / 256 mod 10 = 0 then 404 else 200 in
    let user = string_of_int ((i / 3 + !seed / 1073741824) mod 1000) in
    perform (Line (String.concat ""
      [ "user"; user; " GET "; pages.(!seed / 4096 mod 6); " "; string_of_int status; " ";
        string_of_int (!seed mod 5000) ]));
    seed := (!seed * 1103515245 + 12345) mod 2147483648
  done

let parse line =
  match String.split_on_char ' ' line with
  | [ user; _; page; status; bytes ] ->
    { user; page; status = int_of_string status; bytes = int_of_string bytes }
  | _ -> failwith ("a bad line: " ^ line)

let map f source () = try source () with effect Line x, k -> perform (Hit (f x)); continue k ()

let filter wanted source () =
  try source () with effect Hit x, k -> if wanted x then perform (Hit x); continue k ()

let ( >> ) source sink () =
  let next = ref (fun () -> None) in
  (next := fun () ->
     match source () with
     | () -> next := (fun () -> None); None
     | effect Hit x, k -> next := (fun () -> continue k ()); Some x);
  try sink () with effect Await, k -> continue k (!next ())

let visits () =
  let rec extend visit =
    match perform Await with
    | None -> perform (Hit visit)
    | Some hit when hit.user = visit.user -> extend { visit with bytes = visit.bytes + hit.bytes }
    | Some hit -> perform (Hit visit); extend hit
  in
  Option.iter extend (perform Await)

let rec totals sums () =
  match perform Await with
  | None -> sums
  | Some visit ->
    let add old = Some (Option.value old ~default:0 + visit.bytes) in
    totals (Pages.update visit.page add sums) ()

let run n =
  let hits = lines n |> map parse |> filter (fun hit -> hit.status = 200) in
  let sums = (hits >> visits >> totals Pages.empty) () in
  Pages.fold (fun page bytes digest -> (digest * 31 + String.length page + bytes) mod 1000000007)
    sums 0

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
