function value = irs_block(kind, N)
% The optimum of one CVX block for a surface of N elements, four antennas and three users.
randn('state', 1);
n = N + 1; antennas = 4; users = 3;
fading = @(m, k) (randn(m, k) + 1i * randn(m, k)) / sqrt(2);
covariance = @(G) G * G';
first = covariance(fading(n, antennas)); second = covariance(fading(n, antennas));
leak = covariance(fading(n, antennas)); direct = fading(antennas, users);
heard = cell(users);
for pair = 1:users^2
    heard{pair} = covariance(fading(n, 1));
end
cvx_begin
switch kind
    case 'trace'
        variable X(n, n) hermitian semidefinite
        maximize(real(trace(first * X)))
        diag(X) == 1;
    case 'loop'
        variable X(n, n) hermitian
        maximize(real(trace(first * X)))
        X == hermitian_semidefinite(n);
        for element = 1:n
            X(element, element) == 1;
        end
    case 'ratio'
        variable X(n, n) hermitian semidefinite
        variable scale nonnegative
        maximize(scale + real(trace(first * X)))
        scale + real(trace(leak * X)) == 1;
        diag(X) == scale;
    case 'sinr'
        variable X(n, n) hermitian semidefinite
        variable margin(users)
        maximize(sum(margin))
        for k = 1:users
            others = sum(cat(3, heard{k, [1:k - 1, k + 1:users]}), 3);
            real(trace(heard{k, k} * X)) >= 2 * real(trace(others * X)) + 2 + margin(k);
        end
        margin >= 0;
        diag(X) == 1;
    case 'logs'
        variable X(n, n) hermitian semidefinite
        maximize(log(1 + real(trace(first * X))) + log(1 + real(trace(second * X))) - real(trace(leak * X)) / n)
        diag(X) == 1;
    case 'star'
        variable X(n, n) hermitian semidefinite
        variable Y(n, n) hermitian semidefinite
        variable least
        maximize(least)
        least <= real(trace(first * X));
        least <= real(trace(second * Y));
        real(trace(leak * Y)) <= n;
        diag(X) + diag(Y) == 1;
    case 'vector'
        variable v(n) complex
        minimize(sum_square_abs(fading(antennas, n) * v) - 2 * real(fading(1, n) * v))
        abs(v) <= 1;
    case 'covariances'
        variable Q(antennas, antennas, users) hermitian semidefinite
        total = sum(Q, 3);
        minimize(real(trace(total)))
        for k = 1:users
            h = direct(:, k);
            1.5 * real(h' * Q(:, :, k) * h) >= 1 + real(h' * total * h);
        end
    case 'lmi'
        variable X(n, n) hermitian semidefinite
        variable worst
        variable price nonnegative
        estimate = fading(n, 1); turn = diag(fading(n, 1)); Y = turn * X * turn';
        corner = worst - real(estimate' * Y * estimate) - 0.1 * price;
        maximize(real(trace(first * X)) / n - worst)
        [price * eye(n) - Y, -Y * estimate; -estimate' * Y, corner] == hermitian_semidefinite(n + 1);
        diag(X) == 1;
end
cvx_end
value = cvx_optval;
end
