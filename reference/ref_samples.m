function h = ref_samples(p, D, xi)
% Step 3 of Algorithm 1: D channels for each Eve (K-by-D-by-N), with amplitudes XI and random phases.
[K, L] = size(xi);
u = ref_rand(3, L, K, D);
h = zeros(K, D, p.Naz * p.Nel);
for k = 1:K
    for t = 1:D
        theta = p.theta_min(k, :) + u(1, :, k, t) .* (p.theta_max(k, :) - p.theta_min(k, :));
        phi = p.phi_min(k, :) + u(2, :, k, t) .* (p.phi_max(k, :) - p.phi_min(k, :));
        h(k, t, :) = ref_channel(p, xi(k, :) .* exp(2i * pi * u(3, :, k, t)), theta, phi);
    end
end
end
