function p = ref_scenario(M, Naz, Nel, delta_deg, centres)
% A problem from the paper's set-up, with the link gain of 61.4 dB. CENTRES is K-by-3.
L = 4;
alice = [10 0 20];
irs = [0 80 20];
p = struct('Naz', Naz, 'Nel', Nel, 'Pmax', 1, 'sigma2', 10^((-110 - 30) / 10));

[gains, theta, phi, spare] = paths(alice - irs, L);
departure = pi * spare(1, :);
departure(1) = acos((irs(1) - alice(1)) / norm(irs - alice));
p.H_AR = zeros(Naz * Nel, M);
for l = 1:L
    at_irs = ref_channel(p, gains(l), theta(l), phi(l)).';
    p.H_AR = p.H_AR + 10^(61.4 / 20) * at_irs * ref_steering(M, departure(l)).';
end

[gains, theta, phi] = paths([20 80 0] - irs, L);
p.h_RB = ref_channel(p, gains, theta, phi);

delta = delta_deg * pi / 180;
for k = 1:size(centres, 1)
    u = ref_rand(2, 1);
    position = centres(k, :) + 2 * sqrt(u(1)) * [cos(2 * pi * u(2)), sin(2 * pi * u(2)), 0];
    [gains, theta, phi, spare] = paths(position - irs, L);
    p.h_RE(k, :) = ref_channel(p, gains, theta, phi);
    estimate = [theta; phi] + delta * (2 * spare - 1);
    p.theta_min(k, :) = estimate(1, :) - delta;
    p.theta_max(k, :) = estimate(1, :) + delta;
    p.phi_min(k, :) = estimate(2, :) - delta;
    p.phi_max(k, :) = estimate(2, :) + delta;
    p.xi_min(k, :) = 0.9 * abs(gains);
    p.xi_max(k, :) = 1.1 * abs(gains);
end
end

function [gains, theta, phi, spare] = paths(offset, L)
% Each path takes four uniform numbers and then two normal ones. The first path is the line of sight.
d = norm(offset);
for l = 1:L
    u = ref_rand(4, 1);
    alpha = [1, 1i] * ref_randn(2, 1) / sqrt(2);
    spare(:, l) = u(3:4);
    if l == 1
        [theta(l), phi(l), exponent] = deal(atan2(offset(2), offset(1)), asin(offset(3) / d), 2);
    else
        [theta(l), phi(l), exponent] = deal(pi * u(1), pi * u(2), 5);
    end
    beta_db = -61.4 - 10 * exponent * log10(d);
    gains(l) = sqrt(10^(beta_db / 10) / L) * alpha;
end
end
