function print_calls(calls)
% A line for each call or structure: its size and a weighted sum of its entries in a block, and then on numbers.
% calls_from_cvx.txt holds the lines of real CVX, in which "none" stands for an error.
for call = calls(:).'
    fprintf('%s | %s | %s\n', call{1}, outcome(call{1}, true), outcome(call{1}, false));
end
end

function text = outcome(call, in_a_block)
try
    if strncmp(call, 'variable ', 9)
        y = nearest(call, in_a_block);
    else
        y = evaluated(call, in_a_block);
    end
    total = full(sum(weights(y) .* double(y(:))));
    text = sprintf('%s %.8g %.8g', strrep(mat2str(size(y)), ' ', 'x'), real(total), imag(total));
catch
    text = 'none';
    cvx_clear
end
end

function w = weights(y)
w = 1 + mod((1:prod(size(y))).' * 0.618, 1); %#ok<PSIZE>
end

function values = drawn(dims, first)
values = reshape(sin((first + (1:prod(dims))) .^ 2), dims);
end

function y = nearest(declaration, in_a_block)
% The variable y of that structure that is nearest to a complex array.
assert(in_a_block);
cvx_begin quiet
eval(declaration);
target = complex(drawn(size(y), 0), drawn(size(y), 50));
minimize(sum_square_abs(y(:) - target(:)))
cvx_end
end

function y = evaluated(call_, in_a_block_)
% Small letters are vectors, but for the scalar s. x X T are real, p P Q positive, z Z U complex, S V definite.
G_ = complex(drawn([3 3], 0), drawn([3 3], 9));
data_ = struct('s', 1.3, 'x', drawn([3 1], 1), 'r', drawn([1 4], 2), 'X', drawn([2 3], 3), 'T', drawn([2 3 2], 4), ...
    'p', 1.5 + drawn([3 1], 5), 'P', 1.5 + drawn([2 3], 6), 'Q', 1.5 + drawn([2 3 2], 7), 'z', G_(:, 1), ...
    'Z', G_(1:2, :), 'U', complex(drawn([2 3 2], 8), drawn([2 3 2], 20)), 'W', G_, ...
    'S', real(G_ * G_') + eye(3), 'V', (G_ * G_' + (G_ * G_')') / 2 + eye(3));
c = [1; 2i; -3]; C = [1 2i 3; -1 0.5 1i]; H = data_.V; %#ok<NASGU>
structures_ = struct('z', 'complex', 'Z', 'complex', 'U', 'complex', 'W', 'complex', 'S', 'symmetric', 'V', 'hermitian');
if in_a_block_
    cvx_begin quiet
end
for name_ = intersect(regexp(call_, '\w+', 'match'), fieldnames(data_).')
    value_ = data_.(name_{1}); %#ok<NASGU>
    structure_ = '';
    if isfield(structures_, name_{1})
        structure_ = structures_.(name_{1});
    end
    if in_a_block_
        eval(sprintf('variable %s(size(value_)) %s\n%s == value_;', name_{1}, structure_, name_{1}));
    else
        eval([name_{1} ' = value_;']);
    end
end
y = eval(call_);
if in_a_block_
    if ~cvx_isaffine(y) && cvx_isconvex(y)
        minimize(weights(y).' * y(:))
    elseif ~cvx_isaffine(y)
        maximize(weights(y).' * y(:))
    end
    cvx_end
    assert(~isempty(strfind(cvx_status, 'Solved')));
    if ~isempty(y) && ~isinf(cvx_optval) && cvx_optval ~= 0
        assert(abs(weights(y).' * y(:) - cvx_optval) < 1e-4 * (1 + abs(cvx_optval)));
    end
end
end
