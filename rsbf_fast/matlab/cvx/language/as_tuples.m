function args = as_tuples(args)
% Each cell array among them, such as the {x, t} of a cone, becomes one record.
for i = find(cellfun('isclass', args, 'cell'))
    args{i} = rsbf_expr('tuple', reshape(args{i}, 1, []), [1 1]);
end
end
