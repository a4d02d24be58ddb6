function y = rsbf_cvx_numbers(name, a)
% The value of a function at the plain arguments a. Outside its domain, a convex one is Inf and a concave one -Inf.
x = a{1};
switch name
    case {'plus', 'minus', 'mtimes', 'times', 'real', 'trace', 'sum', 'ctranspose'} % the commonest, first
        y = feval(name, a{:});
    case {'mpower', 'mrdivide', 'mldivide'} % ones are singular, which would bring a warning
        y = by_size(name, x, a{2});
    case 'square'
        y = x .^ 2;
    case 'square_abs'
        y = abs(x) .^ 2;
    case 'square_pos'
        y = max(x, 0) .^ 2;
    case 'pos'
        y = max(x, 0);
    case {'sum_square', 'sum_square_abs', 'sum_square_pos'}
        y = sum(rsbf_cvx_numbers(name(5:end), {x}), a{2:end});
    case 'pow_abs'
        y = abs(x) .^ a{2};
    case 'pow_pos'
        y = max(x, 0) .^ a{2};
    case 'pow_p'
        y = outside(abs(x) .^ a{2}, x < 0 & a{2} ~= 1 & a{2} ~= 0, Inf * (1 - 2 * (a{2} > 0 & a{2} < 1)));
    case 'inv_pos'
        y = 1 ./ max(x, 0);
    case 'entr'
        y = -rsbf_cvx_numbers('rel_entr', {x, 1});
    case {'rel_entr', 'rel_entr_quad'}
        y = outside(outside(x .* log(abs(x ./ a{2})), x == 0, 0), x < 0 | a{2} < 0, Inf);
    case 'kl_div'
        y = rsbf_cvx_numbers('rel_entr', a) - x + a{2};
    case 'huber'
        scale = argument(a, 3, 1);
        inner = min(abs(x), argument(a, 2, 1) .* scale);
        y = outside(inner .* (2 * abs(x) - inner) ./ scale, scale <= 0, Inf);
    case 'prod_inv'
        y = prod(max(x, 0), along(a, 2)) .^ -argument(a, 3, 1);
    case 'norm_largest'
        y = rsbf_cvx_numbers('sum_largest', {abs(x), a{2}});
    case 'sym'
        y = (x + conj(permute(x, [2, 1, 3:ndims(x)]))) / 2;
    case 'cvx_value'
        y = x;
    case {'cvx_isconstant', 'cvx_isaffine', 'cvx_isconvex', 'cvx_isconcave'}
        y = true;
    case {'sum_log', 'log_prod'}
        y = sum(log(max(x, 0)), a{2:end});
    case 'log_sum_exp'
        top = max(x, [], along(a, 2));
        y = top + log(sum(exp(x - top), along(a, 2)));
    case 'geo_mean'
        weights = argument(a, 3, ones(size(x, along(a, 2)), 1));
        weights = reshape(weights / sum(weights), [ones(1, along(a, 2) - 1), numel(weights), 1]);
        y = outside(prod(abs(x) .^ weights, along(a, 2)), any(x < 0, along(a, 2)), -Inf);
    case 'norms'
        p = argument(a, 2, 2);
        y = max(abs(x), [], along(a, 3));
        if p < Inf
            y = sum(abs(x) .^ p, along(a, 3)) .^ (1 / p);
        end
    case {'sum_largest', 'sum_smallest'}
        side = 1 - 2 * strcmp(name, 'sum_smallest');
        ranks = reshape(1:size(x, along(a, 3)), [ones(1, along(a, 3) - 1), size(x, along(a, 3)), 1]);
        y = side * sum(sort(side * x, along(a, 3), 'descend') .* min(max(a{2} + 1 - ranks, 0), 1), along(a, 3));
    case 'quad_form'
        y = real(x(:)' * a{2} * x(:));
        if numel(a) > 2
            y = y + sum(real(a{3}(:)' * x(:))) + argument(a, 4, 0);
        end
    case {'quad_over_lin', 'quad_pos_over_lin'}
        y = abs(outside(x, x < 0 & strcmp(name, 'quad_pos_over_lin'), 0)) .^ 2;
        if along(a, 3) > 0
            y = sum(y, along(a, 3));
        end
        y = outside(y ./ a{2}, a{2} <= 0, Inf);
    case 'norm_nuc'
        y = sum(svd(x));
    case 'sigma_max'
        y = norm(x);
    case {'lambda_max', 'lambda_min', 'trace_inv', 'log_det', 'det_rootn', 'det_root2n', 'det_inv', ...
            'trace_sqrtm', 'lambda_sum_largest', 'lambda_sum_smallest'}
        y = of_eigenvalues(name, eig((x + x') / 2), a);
    case 'matrix_frac'
        [root, singular] = chol((a{2} + a{2}') / 2);
        y = Inf;
        if ~singular
            y = norm(root' \ x, 'fro') ^ 2;
        end
    case 'conv' % CVX gives it the direction of the second
        y = conv(x(:), a{2}(:));
        if size(a{2}, 2) > 1 || (isscalar(a{2}) && size(x, 2) > 1)
            y = y.';
        end
    case 'vec'
        y = x(:);
    otherwise
        y = feval(name, a{:});
end
end

function y = of_eigenvalues(name, values, a)
switch name
    case 'lambda_max'
        y = max(values);
    case 'lambda_min'
        y = min(values);
    case {'lambda_sum_largest', 'lambda_sum_smallest'}
        y = rsbf_cvx_numbers(name(8:end), {values, a{2}});
    case 'trace_sqrtm'
        y = outside(sum(sqrt(max(values, 0))), min(values) < -sqrt(eps()) * max(values), -Inf);
    case 'det_inv'
        y = prod(max(values, 0)) ^ (-1 / argument(a, 2, 1));
    case 'det_root2n'
        y = outside(sqrt(abs(rsbf_cvx_numbers('geo_mean', {values}))), any(values < 0), -Inf);
    case 'trace_inv'
        y = sum(1 ./ max(values, 0));
    case 'log_det'
        y = sum(log(max(values, 0)));
    case 'det_rootn'
        y = rsbf_cvx_numbers('geo_mean', {values});
end
end

function y = by_size(name, a, b)
if isscalar(b) || (isscalar(a) && strcmp(name, 'mldivide'))
    y = a .* b;
elseif strcmp(name, 'mldivide')
    y = a.' * b;
else
    y = a * b.';
end
end

function y = outside(y, where, value)
where = where & true(size(y));
value = value .* ones(size(y));
y(where) = value(where);
end

function value = argument(a, position, value)
if numel(a) >= position && ~isempty(a{position})
    value = a{position};
end
end

function dim = along(a, position)
% The dimension that is given there, or else the first that is not 1.
first = [find(size(a{1}) ~= 1), 1];
dim = argument(a, position, first(1));
end
