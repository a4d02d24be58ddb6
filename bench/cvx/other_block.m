function value = other_block(kind, N)
% The optimum of a block of a kind that public scripts have, at their sizes. A small N only loads the code.
randn('state', 2);
sized = @(n) min(n, 2 + (N > 3) * n);
fading = @(m, n) (randn(m, n) + 1i * randn(m, n)) / sqrt(2);
if strcmp(kind, 'waveform_gp')
    cvx_begin gp
else
    cvx_begin sdp
end
switch kind
    case 'small_lmis' % worst-case SINRs, with two small matrix inequalities for each user
        n = 8; users = sized(4); feed = fading(n, n); links = fading(n, users); before = 3 * feed * pinv(links' * feed);
        variable B(n, users) complex
        variables interference(users) spill(users)
        variable price(users) nonnegative
        minimize(norm(B, 'fro'))
        for k = 1:users
            h = links(:, k);
            cross = feed * B(:, k) * before(:, k)';
            tangent = cross + cross' - before(:, k) * before(:, k)';
            corner = real(h' * tangent * h) - 7 * interference(k) - price(k) / 400;
            [price(k) * eye(n) + tangent, tangent * h; h' * tangent, corner] >= 0;
            rest = feed * B(:, (1:users) ~= k);
            [interference(k) - spill(k) - 1, h' * rest, zeros(1, n); rest' * h, eye(users - 1), rest' / 20; ...
                zeros(n, 1), rest / 20, spill(k) * eye(n)] >= 0;
        end
    case 'ten_covariances' % the downlink's relaxation, with a limit on each antenna
        n = 24; users = sized(10); links = fading(n, users);
        variable Q(n, n, users) hermitian semidefinite
        sent = sum(Q, 3);
        minimize(real(trace(sent)))
        for k = 1:users
            h = links(:, k);
            real(h' * Q(:, :, k) * h) >= 0.75 * (real(h' * sent * h) + 1);
        end
        real(diag(sent)) <= 1.5;
    case 'inverse_trace' % a Cramer-Rao bound beside one user's floor
        n = sized(12); h = fading(n, 1);
        variable Q(n, n) hermitian semidefinite
        minimize(trace_inv(Q))
        real(trace(Q)) <= 1;
        real(h' * Q * h) >= 0.6 * real(h' * h);
    case 'slacks' % a linear classifier with a slack for each point
        labels = kron([1; -1], ones(50, 1)); points = randn(100, 2) + 1.5 * labels;
        variables normal(2) offset slack(100)
        minimize(1 + sum(slack))
        labels .* (points * normal + offset) + slack >= 1;
        slack >= 0;
    case 'atomic_norm' % angles off any grid, by a Hermitian Toeplitz matrix
        n = sized(64); mixing = sign(fading(16, n));
        seen = mixing * sum(exp(1i * pi * (1:n).' * [-0.4 0.25 0.5]), 2) / 18 + 0.07 * fading(16, 1);
        variable T(n, n) hermitian toeplitz
        variable tones(n) complex
        variable weight
        minimize(0.6 * (real(T(1, 1)) + weight) + sum_square_abs(mixing * tones - seen))
        [weight, tones'; tones, T] >= 0;
    case 'geometric_mean' % wideband phases for harvested power, above a rate
        n = sized(21); bands = fading(n, 3) * fading(3, 16) / sqrt(3); harvest = fading(n, 2);
        variable X(n, n) hermitian semidefinite
        gains = real(diag(bands' * X * bands));
        harvested = real(trace(harvest' * X * harvest)) / 2;
        maximize(sum(gains) / 16 + harvested - 2e-5 * square(sum(gains) / 16 - harvested))
        geo_mean(1 + gains / 10) >= 1 + (N > 3) * 9;
        diag(X) == 1;
    case 'waveform_gp' % one condensation of a multisine's fourth-order terms
        n = sized(8); gain = abs(fading(n, 1));
        [a, b, c, d] = ndgrid(1:n); beats = [a(:) b(:) c(:) d(:)]; beats = beats(a(:) + b(:) == c(:) + d(:), :);
        shares = prod(gain(beats), 2); shares = shares / sum(shares); rated = gain .^ 2 ./ (0.2 + gain .^ 2);
        variables current data(n) tone(n) split(2)
        maximize(current)
        fourth = split(1) ^ 2 * tone(beats(:, 1)) .* tone(beats(:, 2)) .* tone(beats(:, 3)) .* tone(beats(:, 4));
        current * prod(fourth .^ -shares) <= 1;
        prod((split(2) * data .^ 2) .^ -rated) <= 50;
        norm(data) ^ 2 + norm(tone) ^ 2 <= 2 * n;
        sum(split) <= 1;
    case 'symbol_level' % a dense quadratic in 120 entries, with as many half-planes
        slots = sized(20); n = 6 * slots; spread = fading(n, 3); pull = 10 * fading(1, n);
        received = kron(eye(slots), fading(3, 6));
        variable v(n) complex
        minimize(real(v' * (eye(n) + spread * spread') * v) + real(pull * v))
        real([(1 + 1i) * received; (1 - 1i) * received] * v) >= 1;
        abs(v) <= 4;
    case 'hermitian_part' % the plain phase block, in a matrix that is declared only complex
        n = sized(33); links = fading(n, 8);
        variable A(n, n) complex
        X = 0.5 * (A' + A);
        maximize(real(trace(links * links' * X)))
        diag(X) == 1;
        X >= 0;
end
cvx_end
value = cvx_optval;
end
