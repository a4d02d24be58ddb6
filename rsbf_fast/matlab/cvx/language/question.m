function y = question(x, varargin)
% Each question about an expression that only the worker can answer.
global rsbf_tape rsbf_records
x = as_expression(x, 'question');
request = rsbf_cvx_request(rsbf_tape, rsbf_records, needed_by(x, rsbf_tape, rsbf_records), x.entries(:).');
request.asks = true;
reply = rsbf_cvx('solve', request);
y = reply.('question');
if strcmp('question', 'cvx_value')
    y = reshape(y, size(x.entries));
else
    y = y ~= 0;
end
end

function kept = needed_by(x, tape, records)
% The records that it is made from, so that a loop which asks in each turn costs only its length.
most = tape.count / 4; % past that share, the search costs more than it saves
kept = 1;
pending = {x};
while ~isempty(pending) && numel(kept) <= most
    x = pending{1};
    pending(1) = [];
    if builtin('isa', x, 'rsbf_expr') && x.block == tape.block
        owners = x.record;
        if ~owners
            owners = find(histc([0; x.entries(:)], [0, tape.lasts(1:tape.count) + 1]));
        end
        for owner = owners(:).'
            if ~any(kept == owner)
                kept(end + 1) = owner; %#ok<AGROW>
                pending = [pending, records{owner}{3}]; %#ok<AGROW>
            end
        end
    end
end
if isempty(pending)
    kept = sort(kept);
else
    kept = 1:tape.count;
end
end
