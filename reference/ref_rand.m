function u = ref_rand(varargin)
% MATLAB's rand(n1, n2, ...), with at least two sizes.
shape = [varargin{:}];
words = ref_words(2 * prod(shape));
u = reshape((floor(words(1:2:end) / 32) * 2^26 + floor(words(2:2:end) / 64)) / 2^53, shape);
end
