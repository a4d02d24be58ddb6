function shown(x)
% A constraint has no entries, and shows nothing.
if ~isempty(x.entries)
    fprintf('  an expression of size %s in a CVX block\n', mat2str(size(x.entries)));
end
end
