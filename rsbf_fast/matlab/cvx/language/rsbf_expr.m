function y = rsbf_expr(name, args, dims)
% Records an operation on the tape, and returns its result.
% Each entry of each result has a number of its own. An expression is an array of such numbers, with 0 for a
% zero, so MATLAB itself does all indexing and rearranging. It finds each size too, by running on those numbers.
global rsbf_tape rsbf_records
if nargin == 0
    y = class(struct('block', NaN, 'entries', [], 'record', 0), 'rsbf_expr');
    return
elseif isempty(rsbf_tape) || ~rsbf_tape.open
    rsbf_cvx_error(name, 'it needs an open block; is cvx_begin missing, or has an error ended the block?');
elseif nargin == 2
    values = args;
    for i = find(~cellfun('isclass', args, 'double'))
        x = args{i};
        if builtin('isa', x, 'rsbf_expr')
            values{i} = x.entries;
        elseif isnumeric(x)
            values{i} = double(x);
        end
    end
    try
        dims = size(rsbf_cvx_numbers(name, values));
    catch problem
        rsbf_cvx_error(name, problem.message);
    end
else
    for i = find(cellfun('isclass', args, 'cell'))
        args{i} = rsbf_expr('tuple', reshape(args{i}, 1, []), [1 1]);
    end
end
used = rsbf_tape.entries;
last = used + prod(dims);
record = rsbf_tape.count + 1;
rsbf_tape.entries = last;
rsbf_tape.count = record;
if record > numel(rsbf_records)
    rsbf_records{4 * record} = []; % growing by one would copy them all each time
end
rsbf_records{record} = {name; dims; args; dbstack(2)};
y = class(struct('block', rsbf_tape.block, 'entries', reshape(used + 1:last, dims), 'record', record), 'rsbf_expr');
end
