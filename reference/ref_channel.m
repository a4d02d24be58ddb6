function h = ref_channel(p, gains, theta, phi)
% Eq. (2), as a row.
h = zeros(1, p.Naz * p.Nel);
for l = 1:numel(gains)
    h = h + gains(l) * kron(ref_steering(p.Naz, theta(l)), ref_steering(p.Nel, phi(l))).';
end
end
