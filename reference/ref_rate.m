function rate = ref_rate(p, w, q, leaks, eves)
% The unclipped secrecy rate, given each Eve's received power.
if strcmp(eves, 'colluding')
    leak = sum(leaks);
else
    leak = max(leaks);
end
rate = log2((abs(q * diag(p.h_RB) * p.H_AR * w)^2 + p.sigma2) / (leak + p.sigma2));
end
