%% n processes wait for one word, which comes once all have arrived. They are counted as they leave.
%% flags: +P 2000000
-module(idle).
-export([main/1]).

main([Text]) ->
    N = list_to_integer(Text),
    Main = self(),
    Visit = fun() -> Main ! here, receive open -> Main ! here end end,
    Visitors = [spawn(Visit) || _ <- lists:seq(1, N)],
    count(0, N),
    lists:foreach(fun(Visitor) -> Visitor ! open end, Visitors),
    io:format("~b~n", [count(0, N)]).

count(N, N) -> N;
count(Seen, N) -> receive here -> count(Seen + 1, N) end.
