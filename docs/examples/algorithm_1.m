% The paper's Algorithm 1 for colluding Eves, as a plain CVX script. It runs under CVX, or after: rsbf_cvx on
% The weights mu are the mean of all their updates, which keeps the rounds from cycling (see docs/model.md).
randn('state', 1); rand('state', 1);
side = 4; N = side^2; M = 16; L = 4; K = 2; D = 20;      % elements, antennas, paths, Eves, samples of each
delta = 5 * pi / 180; tolerance = 1e-3;                   % the bound on the angles' errors; bits

% Multipath channels, in units of the noise at full power.
ula = @(n, angle) exp(-1i * pi * (0:n - 1).' * cos(angle));
panel = @(theta, phi) kron(ula(side, theta), ula(side, phi));
fading = @() complex(randn(), randn()) / sqrt(2 * L);
H = zeros(N, M); h = zeros(N, 1); samples = zeros(N, D, K);
for l = 1:L
    H = H + fading() * panel(pi * rand(), pi * rand()) * ula(M, pi * rand()).';
    h = h + 0.2 * fading() * panel(pi * rand(), pi * rand());
    for k = 1:K
        amplitude = 0.2 * abs(fading()); centre = pi * rand(2, 1);
        for t = 1:D
            angles = centre + delta * (2 * rand(2, 1) - 1);
            samples(:, t, k) = samples(:, t, k) + amplitude * exp(2i * pi * rand()) * panel(angles(1), angles(2));
        end
    end
end
eves = reshape(samples, N, D * K);
draws = complex(randn(N, 200), randn(N, 200));

q = ones(N, 1); w = H' * conj(h) / norm(H' * conj(h));
mu = zeros(D, K); objective = -Inf; rate = 0; blocks = 0;
for outer = 1:8
    powers = reshape(abs(eves.' * (q .* (H * w))).^2, D, K);
    mu = mu + (powers ./ sum(powers) - mu) / outer;
    weighted = eves .* sqrt(mu(:).');
    at_start = objective;
    for inner = 1:5
        % The phases (P1.7): a semidefinite relaxation in Charnes and Cooper's variables, and randomization.
        a = conj(h .* (H * w)); B = conj(weighted .* (H * w)); F = B * B';
        cvx_begin sdp quiet
            variable X(N, N) hermitian
            variable u nonnegative
            maximize(real(a' * X * a) + u)
            subject to
                real(trace(F * X)) + u == 1;
                diag(X) == u;
                X >= 0;
        cvx_end
        blocks = blocks + 1;
        [U, S] = eig((X + X') / 2);
        candidates = [q, exp(1i * angle(U * sqrt(max(S, 0)) * U' * draws))];
        [~, best] = max((1 + abs(a' * candidates).^2) ./ (1 + sum(abs(B' * candidates).^2)));
        q = candidates(:, best);

        % The beam (P1.4): a generalised eigenvector.
        bob = (h .* q).' * H; leaks = (weighted .* q).' * H;
        [vectors, values] = eig(eye(M) + bob' * bob, eye(M) + leaks' * leaks);
        [ratio, best] = max(real(diag(values)));
        w = vectors(:, best) / norm(vectors(:, best));
        gain = log2(ratio) - objective; objective = log2(ratio);
        if abs(gain) < tolerance, break; end
    end
    worst = sum(max(reshape(abs(eves.' * (q .* (H * w))).^2, D, K)));
    rate = max(rate, log2(1 + abs(bob * w)^2) - log2(1 + worst));
    if abs(objective - at_start) < tolerance, break; end
end
fprintf('secrecy rate %.4f bit/s/Hz against the worst samples, after %d blocks\n', rate, blocks);
