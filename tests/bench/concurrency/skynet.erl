%% Each process spawns ten until there are n leaves, and sums their numbers.
%% flags: +P 2000000
-module(skynet).
-export([main/1]).

main([Text]) ->
    io:format("~b~n", [skynet(0, list_to_integer(Text))]).

skynet(First, 1) ->
    First;
skynet(First, Size) ->
    Parts = min(Size, 10),
    Parent = self(),
    lists:foreach(
        fun(I) ->
            From = I * Size div Parts,
            To = (I + 1) * Size div Parts,
            spawn(fun() -> Parent ! skynet(First + From, To - From) end)
        end,
        lists:seq(0, Parts - 1)),
    collect(Parts, 0).

collect(0, Sum) -> Sum;
collect(Left, Sum) -> receive Part -> collect(Left - 1, Sum + Part) end.
