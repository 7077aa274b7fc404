%% n integers go through four stages that add 1, and are summed. Mailboxes have no bound, so they
%% are kept off the heap, as Erlang's manual advises for long ones.
-module(pipeline).
-export([main/1]).

main([Text]) ->
    N = list_to_integer(Text),
    process_flag(message_queue_data, off_heap),
    Stage = fun(_, To) -> spawn_opt(fun() -> add_one(To) end, [{message_queue_data, off_heap}]) end,
    First = lists:foldl(Stage, self(), lists:seq(1, 4)),
    spawn(fun() -> count(0, N, First) end),
    io:format("~b~n", [total(0)]).

count(N, N, To) -> To ! done;
count(I, N, To) -> To ! I, count(I + 1, N, To).

add_one(To) ->
    receive
        done -> To ! done;
        X -> To ! X + 1, add_one(To)
    end.

total(Sum) ->
    receive
        done -> Sum;
        X -> total(Sum + X)
    end.
