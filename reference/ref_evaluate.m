function [asr_worst, asr_actual] = ref_evaluate(p, w, q, eves)
% The worst case over the boxes, by a grid in the angles that zooms in on its best point.
u = q.' .* (p.H_AR * w);
U = reshape(u, p.Nel, p.Naz).';
peaks = zeros(size(p.xi_max));
for box = 1:numel(peaks)
    limits = [p.theta_min(box), p.theta_max(box); p.phi_min(box), p.phi_max(box)];
    for zoom = 1:3
        theta = linspace(limits(1, 1), limits(1, 2), 201);
        phi = linspace(limits(2, 1), limits(2, 2), 201);
        pattern = abs(ref_steering(p.Naz, theta).' * U * ref_steering(p.Nel, phi));
        [peaks(box), at] = max(pattern(:));
        [i, j] = ind2sub(size(pattern), at);
        limits = [theta(max(i - 2, 1)), theta(min(i + 2, end)); phi(max(j - 2, 1)), phi(min(j + 2, end))];
    end
end
asr_worst = max(0, ref_rate(p, w, q, sum(p.xi_max .* peaks, 2).^2, eves));
asr_actual = max(0, ref_rate(p, w, q, abs(p.h_RE * u).^2, eves));
end
