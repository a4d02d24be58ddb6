function n = last(x, position, count)
% The value of END in an index.
dims = [size(x.entries), ones(1, count)];
if position < count
    n = dims(position);
else
    n = prod(dims(position:end));
end
end
