function [mu, powers] = ref_weights(G, w, q)
% The update of mu, and the powers |q * G_k,t * w|^2 behind it.
powers = cellfun(@(g) abs(q * g * w)^2, G);
mu = ones(size(G)) / size(G, 2);
for k = find(sum(powers, 2) > 0)'
    mu(k, :) = powers(k, :) / sum(powers(k, :));
end
end
