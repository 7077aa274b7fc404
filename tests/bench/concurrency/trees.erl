%% 64 processes each build and count n unshared trees of depth 14.
-module(trees).
-export([main/1]).

main([Text]) ->
    N = list_to_integer(Text),
    Main = self(),
    Processes = [spawn(fun() -> Main ! grow(N, 0) end) || _ <- lists:seq(1, 64)],
    io:format("~b~n", [lists:sum([receive Nodes -> Nodes end || _ <- Processes])]).

build(0) -> leaf;
build(Depth) -> {build(Depth - 1), build(Depth - 1)}.

count(leaf) -> 1;
count({Left, Right}) -> 1 + count(Left) + count(Right).

grow(0, Nodes) -> Nodes;
grow(Left, Nodes) -> grow(Left - 1, Nodes + count(build(14))).
