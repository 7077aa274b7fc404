%% A hundred producers send n integers each to one consumer. Its mailbox has no bound, so it is kept
%% off the heap, as Erlang's manual advises for long ones.
-module(fanin).
-export([main/1]).

main([Text]) ->
    N = list_to_integer(Text),
    process_flag(message_queue_data, off_heap),
    Consumer = self(),
    [spawn(fun() -> produce(0, N, Consumer) end) || _ <- lists:seq(1, 100)],
    io:format("~b~n", [consume(100 * N, 0)]).

produce(N, N, _) -> ok;
produce(I, N, To) -> To ! I, produce(I + 1, N, To).

consume(0, Sum) -> Sum;
consume(Left, Sum) -> receive X -> consume(Left - 1, Sum + X) end.
