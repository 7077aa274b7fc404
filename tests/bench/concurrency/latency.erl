%% n sleeps of 1 ms beside eight busy loops. Reports percentiles of their lateness, in µs.
-module(latency).
-export([main/1]).

main([Text]) ->
    N = list_to_integer(Text),
    [spawn(fun() -> spin(0) end) || _ <- lists:seq(1, 8)],
    Samples = lists:sort([lateness() || _ <- lists:seq(1, N)]),
    [io:format("figure p~b ~b~n", [Percent, lists:nth((N * Percent + 99) div 100, Samples)])
     || Percent <- [50, 75, 90, 95, 99]],
    io:format("~b~n", [length(Samples)]).

spin(Turns) -> spin(Turns + 1).

lateness() ->
    Start = erlang:monotonic_time(microsecond),
    timer:sleep(1),
    erlang:monotonic_time(microsecond) - Start - 1000.
