function y = rsbf_expr(name, args, dims)
% Records an operation on the tape, and returns its result.
% Each entry of each result has a number of its own. An expression is an array of such numbers, with 0 for a
% zero, so MATLAB itself does all indexing and rearranging. Each statement here costs every operation 2 us.
global rsbf_tape rsbf_records
if nargin == 0
    y = class(struct('block', NaN, 'entries', [], 'record', 0), 'rsbf_expr');
    return
elseif isempty(rsbf_tape) || ~rsbf_tape.open
    rsbf_cvx_error(name, 'it needs an open block; is cvx_begin missing, or has an error ended the block?');
end
record = rsbf_tape.count + 1;
rsbf_tape.count = record;
if record > numel(rsbf_records) % growing by one would copy them all each time
    rsbf_records{4 * record} = [];
    rsbf_tape.lasts(record:4 * record) = Inf;
end
used = rsbf_tape.lasts(record - 1);
last = used + prod(dims);
rsbf_tape.lasts(record) = last;
rsbf_records{record} = {name; dims; args; dbstack(2)};
y = class(struct('block', rsbf_tape.block, 'entries', reshape(used + 1:last, dims), 'record', record), 'rsbf_expr');
end
