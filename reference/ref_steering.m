function a = ref_steering(n, angles)
% Eq. (3) at half-wavelength spacing: one column for each angle.
a = exp(-1i * pi * (0:n - 1)' * cos(angles(:)'));
end
