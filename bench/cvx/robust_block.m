function value = robust_block(kind, N)
% The optimum of one block of a robust, secure or sensing design: N elements, four antennas, two users, two Eves.
% bench/robust_blocks.py has the same kinds for Python.
randn('state', 2);
M = 4;
fading = @(m, n) (randn(m, n) + 1i * randn(m, n)) / sqrt(2);
phases = sign(fading(N, 1));
feed = fading(N, M) / sqrt(N);
eves = fading(N, 2) / 2;
cascade = {diag(fading(N, 1)) * feed, diag(fading(N, 1)) * feed};
users = [cascade{1}' * phases, cascade{2}' * phases];
beams = 3 * users / (users' * users);
ball = 0.03 / sqrt(N);
cvx_begin sdp
switch kind
    case {'cascade_beams', 'cascade_phases'} % the S-procedure, for an error in each cascade
        variables price(2) spill(2) interference(2)
        if strcmp(kind, 'cascade_beams')
            variable B(M, 2) complex
            minimize(norm(B(:)))
            theta = phases;
            spare = [0 0];
        else
            variable theta(N) complex
            variable spare(2) nonnegative
            maximize(real(phases' * theta) + spare(1) + spare(2))
            abs(theta) <= 1;
            B = beams;
        end
        for k = 1:2
            before = kron(conj(beams(:, k)), phases);
            cross = kron(conj(B(:, k)), theta) * before';
            tangent = cross + cross' - before * before';
            known = cascade{k}(:);
            corner = real(known' * tangent * known) - 2 * interference(k) - spare(k) - ball^2 * price(k);
            [tangent + price(k) * eye(N * M), tangent * known; known' * tangent, corner] >= 0;
            other = B(:, 3 - k);
            heard = theta' * cascade{k} * other;
            [interference(k) - N * spill(k) - 1, heard, zeros(1, M); heard', 1, ball * other'; ...
                zeros(M, 1), ball * other, spill(k) * eye(M)] >= 0;
        end
        price >= 0;
    case 'noise_beams' % two covariances and artificial noise, against an error in each Eve's link
        variable Q(M, M, 3) hermitian semidefinite
        variable price(4) nonnegative
        sent = sum(Q, 3);
        reflected = diag(conj(phases)) * feed;
        secrecy = 0;
        for k = 1:2
            total = real(users(:, k)' * sent * users(:, k));
            secrecy = secrecy + log(1 + total) - (total - real(users(:, k)' * Q(:, :, k) * users(:, k))) / 2;
            for j = 1:2
                around = reflected' * [eye(N), eves(:, j)];
                own = price(2 * k + j - 2);
                around' * (Q(:, :, 3) - Q(:, :, k)) * around + diag([own * ones(N, 1); 1 - own / 10]) >= 0;
            end
        end
        maximize(secrecy)
        real(trace(sent)) <= 10;
    case 'noise_phases' % and the phases for those
        variable X(N, N) hermitian semidefinite
        variable price(4) nonnegative
        w = beams / norm(beams(:));
        secrecy = 0;
        for k = 1:2
            power = @(Q) real(trace(cascade{k} * Q * cascade{k}' * X));
            secrecy = secrecy + log(1 + power(w * w' + eye(M) / 4)) - power(w(:, 3 - k) * w(:, 3 - k)' + eye(M) / 4) / N;
            masked = (feed * (eye(M) / 4 - w(:, k) * w(:, k)') * feed') .* conj(X);
            for j = 1:2
                around = [eye(N), eves(:, j)];
                own = price(2 * k + j - 2);
                around' * masked * around + diag([own * ones(N, 1); 0.3 - own / 10]) >= 0;
            end
        end
        maximize(secrecy)
        diag(X) == 1;
    case 'outage' % Bernstein's inequality, for Gaussian errors in each cascade
        variable Q(M, M, 2) hermitian semidefinite
        variable spread(2)
        variable dip(2) nonnegative
        minimize(real(trace(Q(:, :, 1) + Q(:, :, 2))))
        for k = 1:2
            margin = Q(:, :, k) / 2 - Q(:, :, 3 - k);
            form = kron(margin.', phases * phases') * ball^2 / 4;
            real(trace(form) + users(:, k)' * margin * users(:, k)) >= 1 + sqrt(6) * spread(k) + 3 * dip(k);
            norm([form(:); form * cascade{k}(:) * sqrt(8) / ball]) <= spread(k);
            form >= -dip(k) * eye(N * M);
        end
    case 'sensing' % a Cramer-Rao bound on one side of a surface, and floors for users on the other
        variable X(N, N, 2) hermitian semidefinite
        variable information(2, 2) symmetric
        slopes = fading(N, 3);
        fisher = real(slopes' * (X(:, :, 1) .* (feed * feed')) * slopes);
        minimize(trace_inv(information))
        fisher >= blkdiag(information, 0);
        for k = 1:2
            real(trace(cascade{k}' * X(:, :, 2) * cascade{k})) >= 4;
        end
        diag(sum(X, 3)) == 1;
    case 'rank_penalty' % rates in constraints, and a penalty that pulls toward rank one
        variable X(N, N) hermitian semidefinite
        variable rates(2)
        maximize(sum(rates) + (real(phases' * X * phases) / N - norm_nuc(X)) / 20)
        for k = 1:2
            arriving = cascade{k} * beams;
            powers = real(diag(arriving' * X * arriving));
            rates(k) <= log(1 + sum(powers)) - powers(3 - k) / 10;
        end
        rates >= 0.5;
        diag(X) == 1;
    case 'trajectory' % a drone's path, slot by slot
        slots = 4 * N;
        last = [linspace(-200, 200, slots); repmat(50, 1, slots)];
        variables place(2, slots) to_bob(slots) to_eve(slots)
        secrecy = 0;
        for n = 1:slots
            squared = 1e4 + last(:, n)' * last(:, n);
            away = last(:, n) - [45; -85];
            secrecy = secrecy - (to_bob(n) - squared) * (1e5 / squared / (squared + 1e5)) - 1e4 * inv_pos(to_eve(n));
            to_bob(n) >= 1e4 + sum_square(place(:, n));
            to_eve(n) <= 2 * away' * (place(:, n) - last(:, n)) + (1e4 + away' * away);
            if n < slots
                norm(place(:, n + 1) - place(:, n)) <= 700 / slots;
            end
        end
        maximize(secrecy)
        place(:, [1 slots]) == last(:, [1 slots]);
end
cvx_end
value = cvx_optval;
end
