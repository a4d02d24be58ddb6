function y = rsbf_expr(name, args, dims)
% Records an operation on the tape, which matlab/cvx/tape.py describes, and returns its result.
% Each entry of each result has a number of its own. An expression is an array of such numbers, with 0 for a
% zero, so MATLAB itself does all indexing and rearranging. It finds each size too, by running on ones.
global rsbf_tape
if nargin == 0
    y = class(struct('block', NaN, 'entries', [], 'record', 0), 'rsbf_expr');
    return
elseif isempty(rsbf_tape) || ~rsbf_tape.open
    rsbf_cvx_error(name, 'it needs an open block; is cvx_begin missing, or has an error ended the block?');
end
code = [];
numbers = args;
i = 0;
for a = args
    i = i + 1;
    switch class(a{1})
        case 'rsbf_expr'
            x = a{1};
            if x.block ~= rsbf_tape.block
                rsbf_cvx_error(name, 'it is given an expression of another block; blocks cannot be nested');
            elseif x.record
                code = [code, 1, x.record, -1]; %#ok<AGROW>
                numbers{i} = [];
            else
                code = [code, 2, size(x.entries), -1]; %#ok<AGROW>
                numbers{i} = x.entries(:);
            end
            args{i} = 1 + 0 * x.entries;
        case {'char', 'string'}
            text = double(char(a{1}));
            code = [code, 4, numel(text), -1]; %#ok<AGROW>
            numbers{i} = text(:);
        case 'cell'
            args{i} = 1;
            x = rsbf_expr('tuple', reshape(a{1}, 1, []), [1 1]);
            code = [code, 1, x.record, -1]; %#ok<AGROW>
            numbers{i} = [];
        otherwise
            if ~(isnumeric(a{1}) || islogical(a{1}))
                rsbf_cvx_error(name, ['it cannot take a ' class(a{1})]);
            end
            args{i} = full(double(a{1}));
            code = [code, 3, size(args{i}), -1]; %#ok<AGROW>
            numbers{i} = args{i}(:);
    end
end
if nargin < 3
    try
        dims = size(rsbf_cvx_numbers(name, args));
    catch problem
        rsbf_cvx_error(name, problem.message);
    end
end
stack = dbstack(2);
if isempty(stack)
    stack = struct('name', '', 'line', 0);
end
first = rsbf_tape.entries + 1;
rsbf_tape.entries = rsbf_tape.entries + prod(dims);
rsbf_tape.count = rsbf_tape.count + 1;
rsbf_tape.records{rsbf_tape.count + 1} = {[stack(1).line, dims, -1, code, -1]
                                          [name ' ' stack(1).name ';']
                                          vertcat(numbers{:})};
y = class(struct('block', rsbf_tape.block, 'entries', reshape(first:rsbf_tape.entries, dims), ...
    'record', rsbf_tape.count), 'rsbf_expr');
end
