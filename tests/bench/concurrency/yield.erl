%% A thousand processes yield n times each, and count their turns.
-module(yield).
-export([main/1]).

main([Text]) ->
    N = list_to_integer(Text),
    Main = self(),
    Processes = [spawn(fun() -> Main ! spin(0, N) end) || _ <- lists:seq(1, 1000)],
    io:format("~b~n", [lists:sum([receive Turns -> Turns end || _ <- Processes])]).

spin(N, N) -> N;
spin(Turns, N) -> erlang:yield(), spin(Turns + 1, N).
