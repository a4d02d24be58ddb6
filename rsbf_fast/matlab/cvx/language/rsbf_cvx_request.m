function request = rsbf_cvx_request(tape, records, kept, wanted)
% Those records of a tape in three flat arrays, which matlab/cvx/tape.py describes. All are handled at once.
records = [records{kept}];
args = [records{3, :}];
depths = cellfun('length', records(4, :));
frames = vertcat(records{4, depths > 0});
callers = frames(cumsum(depths(depths > 0)) - depths(depths > 0) + 1);

sources = zeros(size(args));
is_expression = cellfun('isclass', args, 'rsbf_expr');
if any(is_expression)
    fields = cellfun(@struct, args(is_expression), 'UniformOutput', false);
    fields = [fields{:}];
    found = [fields.record];
    found(found == 0) = -1;
    found([fields.block] ~= tape.block) = -3;
    sources(is_expression) = found;
    args(is_expression) = {fields.entries};
    args(sources > 0) = {[]};
end
for i = find(~cellfun('isclass', args, 'double'))
    if ischar(args{i}) || isa(args{i}, 'string')
        args{i} = char(args{i});
        sources(i) = -2;
    elseif ~(isnumeric(args{i}) || islogical(args{i}))
        args{i} = class(args{i});
        sources(i) = -4;
    end
    args{i} = double(args{i});
end
sizes = [records(2, :), cellfun(@size, args, 'UniformOutput', false)];
numbers = args(sources <= 0);
for i = find(cellfun('size', numbers, 1) ~= cellfun('prodofsize', numbers) | cellfun(@issparse, numbers))
    numbers{i} = full(numbers{i}(:));
end
numbers = numbers(~cellfun('isempty', numbers));
% The half keeps MATLAB from saving whole numbers as integers, of which SciPy reads complex ones in single precision.
request = struct('words', sprintf('%s;', tape.modes, records{1, :}, callers.name), ...
    'code', [kept, NaN, tape.lasts(kept), NaN, depths, NaN, callers.line, NaN, cellfun('length', records(3, :)), NaN, ...
    sources, NaN, cellfun('length', sizes), NaN, sizes{:}, NaN, wanted], 'numbers', vertcat(0.5, numbers{:}));
end
