(* ledger N: applies N orders to a bank's accounts, which are records in a map from names. Settings,
   the store and an audit log are effects, and a refused order is rolled back. *)
open Effect
open Effect.Deep
module Names = Map.Make (String)

type account = { name : string; balance : int; moves : int; is_frozen : bool; branch : int }
type settings = { overdraft : int; fee : int; large : int }

type order =
  | Deposit of string * int
  | Transfer of { from : string; into : string; amount : int }
  | Toggle of string

type _ Effect.t +=
  | Settings : settings t
  | Audit : string -> unit t
  | Find : string -> account option t
  | Save : account -> unit t

exception Refuse of string

let with_settings (settings : settings) body =
  try body () with effect Settings, k -> continue k settings

let with_audit body =
  let digest = ref 0 in
  match body () with
  | result -> (result, !digest)
  | effect Audit line, k ->
    digest := (!digest * 31 + String.length line) mod 1000000007;
    continue k ()

let with_store initial body =
  let accounts : account Names.t ref = ref initial in
  match body () with
  | () -> !accounts
  | effect Find name, k -> continue k (Names.find_opt name !accounts)
  | effect Save account, k ->
    accounts := Names.add account.name account !accounts;
    continue k ()

let transaction body =
  let written = ref [] in
  match body () with
  | () -> List.iter (fun account -> perform (Save account)) (List.rev !written)
  | exception Refuse why -> perform (Audit ("refused: " ^ why))
  | effect Find name, k -> (
    match List.find_opt (fun account -> account.name = name) !written with
    | None -> continue k (perform (Find name))
    | found -> continue k found)
  | effect Save account, k -> written := account :: !written; continue k ()

let load name =
  match perform (Find name) with Some account -> account | None -> raise (Refuse ("no " ^ name))

let credit account amount =
  { account with balance = account.balance + amount; moves = account.moves + 1 }

let debit account amount =
  if account.is_frozen then raise (Refuse (account.name ^ " is frozen"))
  else if account.balance - amount < -(perform Settings).overdraft then
    raise (Refuse ("short by " ^ string_of_int amount))
  else credit account (-amount)

let carry_out = function
  | Deposit (name, amount) -> perform (Save (credit (load name) amount))
  | Transfer { from; into; amount } ->
    perform (Save (credit (load into) amount));
    let payer = load from in
    perform (Save (debit payer (amount + (perform Settings).fee)));
    if amount > (perform Settings).large then
      perform (Audit (from ^ " pays " ^ into ^ " " ^ string_of_int amount))
  | Toggle name ->
    let account = load name in
    perform (Save { account with is_frozen = not account.is_frozen })

let names = Array.init 520 (fun i -> "customer-" ^ string_of_int (i * 7919))

let order_of seed =
  let name shift = names.(seed / shift mod 520) in
  let amount = seed / 16 mod 900 in
  match seed / 1024 mod 16 with
  | 0 -> Toggle (name 4096)
  | kind when kind < 4 -> Deposit (name 4096, amount)
  | _ -> Transfer { from = name 4096; into = name 1048576; amount }

let rec serve n seed =
  if n > 0 then begin
    transaction (fun () -> carry_out (order_of seed));
    serve (n - 1) ((seed * 1103515245 + 12345) mod 2147483648)
  end

let run n =
  let opened =
    List.init 500 (fun i ->
      let name = names.(i) in
      (name, { name; balance = 1000; moves = 0; is_frozen = false; branch = i mod 7 }))
  in
  let accounts, digest =
    with_settings { overdraft = 200; fee = 90; large = 800 } (fun () ->
      with_audit (fun () -> with_store (Names.of_list opened) (fun () -> serve n 1)))
  in
  Names.fold
    (fun _ a total -> (total * 31 + abs a.balance + a.moves + a.branch) mod 1000000007)
    accounts digest

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
