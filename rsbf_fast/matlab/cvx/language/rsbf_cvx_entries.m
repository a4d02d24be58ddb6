function [entries, block] = rsbf_cvx_entries(x)
% For the keywords, which are no methods.
entries = x.entries;
block = x.block;
end
