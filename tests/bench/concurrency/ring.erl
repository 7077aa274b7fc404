%% A thousand processes pass one token n times. Prints the last holder.
-module(ring).
-export([main/1]).

main([Text]) ->
    Main = self(),
    First = spawn(fun() -> receive {next, Next} -> pass(1, Next, Main) end end),
    Link = fun(Id, Next) -> spawn(fun() -> pass(Id, Next, Main) end) end,
    First ! {next, lists:foldr(Link, First, lists:seq(2, 1000))},
    First ! list_to_integer(Text),
    receive Holder -> io:format("~b~n", [Holder]) end.

pass(Id, Next, Main) ->
    receive
        0 -> Main ! Id;
        Left -> Next ! Left - 1, pass(Id, Next, Main)
    end.
