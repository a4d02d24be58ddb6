function rsbf_cvx_error(name, cause)
% Names the function and the script's line.
error('rsbf:input', '%s%s: %s', name, rsbf_cvx_place(), cause);
end
