function x = indexed(x, index)
% x(...), on the numbers of its entries.
for i = 1:numel(index)
    if ~strcmp(index(i).type, '()')
        rsbf_cvx_error('indexing', 'an expression takes only round brackets');
    end
    try
        x.entries = x.entries(index(i).subs{:});
    catch problem
        rsbf_cvx_error('indexing', problem.message);
    end
end
x.record = 0;
end
