function ref_rng(seed)
% Seeds ref_rand and ref_randn so that they give MATLAB's streams after rng(seed), in Octave too.
global REF_STATE REF_WORDS
if seed == 0
    seed = 5489;
end
REF_STATE = zeros(624, 1);
REF_STATE(1) = seed;
for i = 1:623
    x = bitxor(REF_STATE(i), floor(REF_STATE(i) / 2^30));
    % 1812433253 = 27655 * 2^16 + 35173; in two parts, each product is exact in a double.
    REF_STATE(i + 1) = mod(mod(27655 * x, 2^16) * 2^16 + 35173 * x + i, 2^32);
end
REF_STATE = uint32(REF_STATE);
REF_WORDS = zeros(0, 1);
end
