function varargout = pause(seconds)
% Windows rounds a pause up to a tick of its timer. A test may lengthen the tick, and count the pauses.
global tick_of_timer pauses
if isnumeric(seconds)
    tick = max([tick_of_timer, 1 / 64]);
    seconds = tick * ceil(seconds / tick);
    pauses = sum([pauses, 1]);
end
[varargout{1:nargout}] = builtin('pause', seconds);
end
